// A looping GIF from pictures of one size. Each frame has a palette of its commonest colours.

const word = (value) => [value & 255, value >> 8];

export function encodeGif(pictures, milliseconds) {
  const size = [...word(pictures[0].width), ...word(pictures[0].height)];
  const bytes = (...values) => Uint8Array.from(values);
  const pieces = ["GIF89a", bytes(...size, 0x70, 0, 0), bytes(0x21, 0xff, 11), "NETSCAPE2.0", bytes(3, 1, 0, 0, 0)];
  for (const picture of pictures) {
    const { palette, indices } = quantised(picture.data);
    const delay = Math.round((picture === pictures.at(-1) ? milliseconds + 1000 : milliseconds) / 10);
    pieces.push(bytes(0x21, 0xf9, 4, 4, ...word(delay), 0, 0, 0x2c, 0, 0, 0, 0, ...size, 0x87), palette, bytes(8));
    const packed = compressed(indices);
    for (let start = 0; start < packed.length; start += 255) {
      const block = packed.slice(start, start + 255);
      pieces.push(bytes(block.length, ...block));
    }
    pieces.push(bytes(0));
  }
  return new Blob([...pieces, bytes(0x3b)], { type: "image/gif" });
}

function quantised(rgba) {
  const bins = new Map(); // five bits a channel → the count and the sums of its pixels
  const keys = new Uint16Array(rgba.length / 4);
  for (let i = 0; i < keys.length; i++) {
    const red = rgba[4 * i], green = rgba[4 * i + 1], blue = rgba[4 * i + 2];
    const key = (keys[i] = ((red >> 3) << 10) | ((green >> 3) << 5) | (blue >> 3));
    const bin = bins.get(key) ?? bins.set(key, [0, 0, 0, 0]).get(key);
    bin[0] += 1, bin[1] += red, bin[2] += green, bin[3] += blue;
  }
  const mean = ([count, ...sums]) => sums.map((sum) => Math.round(sum / count));
  const colours = [...bins.values()].sort((a, b) => b[0] - a[0]).slice(0, 256).map(mean);
  const closest = new Uint8Array(1 << 15);
  for (const [key, bin] of bins) {
    const [red, green, blue] = mean(bin);
    const distances = colours.map(([r, g, b]) => (r - red) ** 2 + (g - green) ** 2 + (b - blue) ** 2);
    closest[key] = distances.indexOf(Math.min(...distances));
  }
  const palette = new Uint8Array(768);
  palette.set(colours.flat());
  return { palette, indices: keys.map((key) => closest[key]) };
}

// LZW as GIF has it: codes of 9 to 12 bits, least significant bit first.
function compressed(indices) {
  const [CLEAR, END] = [256, 257];
  const [output, codes] = [[], new Map()];
  let [pending, bits] = [0, 0];
  const write = (code) => {
    pending |= code << bits;
    for (bits += 32 - Math.clz32(END + codes.size); bits >= 8; bits -= 8, pending >>= 8) output.push(pending & 255);
  };
  write(CLEAR);
  let run = indices[0];
  for (let i = 1; i < indices.length; i++) {
    const longer = (run << 8) | indices[i];
    if (codes.has(longer)) {
      run = codes.get(longer);
      continue;
    }
    write(run);
    if (END + codes.size < 4095) codes.set(longer, END + 1 + codes.size);
    else write(CLEAR), codes.clear();
    run = indices[i];
  }
  write(run);
  if (END + codes.size < 4095) codes.set(-1, 0); // a reader counts an entry for the last run too
  write(END);
  return bits ? [...output, pending & 255] : output;
}
