import re
import shutil
import socket
import subprocess

import pytest
from samples import ROOT
from serving import Server, free_port, until


@pytest.mark.skipif(not shutil.which("nginx"), reason="needs nginx")
def test_under_a_prefix_behind_nginx_with_a_password(visit, installed_from_wheel, tmp_path):
    (documented,) = re.findall(
        r"```nginx\n(.*?)```", (ROOT / "docs" / "server.md").read_text(encoding="utf-8"), re.DOTALL
    )
    port = free_port()
    with Server(tmp_path, [installed_from_wheel], workers=1, url_prefix="/fracheat/", password="open up") as server:
        temporary = "".join(
            f"{kind}_temp_path {tmp_path}/{kind};" for kind in ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
        )
        site = f"server {{ listen 127.0.0.1:{port}; {documented.replace('8050', str(server.port))} }}"
        (tmp_path / "nginx.conf").write_text(
            f"daemon off; master_process off; pid {tmp_path}/pid; events {{}} http {{ access_log off; {temporary} {site} }}"
        )
        nginx = subprocess.Popen(["nginx", "-e", "stderr", "-c", tmp_path / "nginx.conf"])
        try:
            with socket.socket() as probe:
                until(lambda: probe.connect_ex(("127.0.0.1", port)) == 0, 10)
            page = visit(
                url=f"http://127.0.0.1:{port}/fracheat/", http_credentials={"username": "me", "password": "open up"}
            )
            page.type("h", "1/8")
            assert len(page.traces("profile")["scheme"]) == 65
        finally:
            nginx.terminate()
            nginx.wait()
