// The share dialog, and the modes for a projector and for an iframe.

import { beforeDialog, say } from "./dialogs.js";
import { $, onAction, press } from "./dom.js";
import { linkTo, wholeLinkTo } from "./links.js";
import { redrawAll } from "./plots.js";
import { call } from "./server.js";
import { onChange, setDisplay, state } from "./state.js";

const linkIn = (mode) => linkTo({ ...state, display: { ...state.display, mode } });
let links = {};

export function bindSharing() {
  beforeDialog("share", offerLink);
  onAction("copy-link", copy);
  onAction("present", () => setDisplay({ mode: state.display.mode === "present" ? undefined : "present" }));
  onChange(showMode);
}

export const leavePresent = () => state.display.mode === "present" && setDisplay({ mode: undefined });

async function showMode() {
  const mode = state.display.mode ?? "";
  const root = document.documentElement;
  press("present", mode === "present" ? "" : null);
  if (mode !== (root.dataset.mode ?? "")) {
    root.dataset.mode = mode;
    document.querySelector('[data-action="present"]').textContent = mode === "present" ? "Leave (Esc)" : "Present";
    redrawAll();
  }
  if (mode === "embed") $("full-page").href = (await linkIn(undefined)) ?? ".";
}

async function offerLink() {
  $("qr-code").hidden = true;
  links = { plain: await linkIn(undefined), embed: await linkIn("embed") };
  const fits = Boolean(links.plain && links.embed);
  $("link-offer").hidden = !fits;
  $("link-instead").hidden = fits;
  if (!fits) return say("share", "This problem, with its tables and pins, is too large for a link. Pass on its file instead.");
  $("link-text").value = links.plain;
  try {
    const image = await (await call("qr", links.plain)).text();
    Object.assign($("qr-code"), { src: `data:image/svg+xml,${encodeURIComponent(image)}`, hidden: false });
    const isLocal = /^(localhost|127\.|\[::1\])/.test(location.hostname);
    const notes = [
      isLocal && "This address works on this computer only. For a class, open the page by the server's name.",
      state.options.fit?.title && "Whoever opens this link sees your measurements, for as long as this server keeps them.",
      state.fit.result && !(await wholeLinkTo({ ...state, aside: {} })) && "The link has no room for the fit's result. Adopt it to pass on its values.",
    ];
    say("share", notes.filter(Boolean).join("\n"));
  } catch (error) {
    say("share", error.message.replace("link:", "link"));
  }
}

async function copy(kind) {
  const frame = Object.assign(document.createElement("iframe"), { title: "fracheat", width: "100%", height: 600 });
  frame.setAttribute("src", links.embed);
  frame.style.border = 0;
  const box = Object.assign($("link-text"), { value: kind === "embed" ? frame.outerHTML : links.plain });
  box.select();
  try {
    await navigator.clipboard.writeText(box.value);
  } catch {
    // A lab server on plain HTTP has no clipboard interface.
    if (!document.execCommand("copy")) return say("share", "Press Ctrl-C to copy it.");
  }
  say("share", "Copied.");
}
