"""usage: registry-front.py BACKEND-PORT FOLDER

A front for a registry on loopback, with what docker-registry has not: tokens, redirects to another
port, paged tags, and bad days. Prints its port. Logs to FOLDER/requests, and misbehaves while
FOLDER/busy (once), FOLDER/corrupt or FOLDER/stall exists.
"""
import base64
import http.client
import http.server
import json
import sys
import threading
import time
import urllib.parse
from pathlib import Path

BACKEND, FOLDER = int(sys.argv[1]), Path(sys.argv[2])
LOGIN = "Basic " + base64.b64encode(b"user:secret").decode()


class Front(http.server.BaseHTTPRequestHandler):
    def reply(self, status: int, headers: dict[str, str], body: bytes = b"") -> None:
        self.send_response(status)
        for name, value in {**headers, "Content-Length": str(len(body))}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def backend(self, body: bytes) -> tuple[int, dict[str, str], bytes]:
        link = http.client.HTTPConnection("127.0.0.1", BACKEND)
        link.request(self.command, self.path, body, dict(self.headers))
        answer = link.getresponse()
        headers = {k: v for k, v in answer.getheaders() if k != "Content-Length"}
        return answer.status, headers, answer.read()

    def serve_storage(self) -> None:
        status, headers, data = self.backend(b"")
        is_package = b"module.enc" in data
        while is_package and (FOLDER / "stall").exists():
            time.sleep(0.05)
        if is_package and (FOLDER / "corrupt").exists():
            data = data[::-1]
        self.reply(400 if "Authorization" in self.headers else status, headers, data)

    def serve_tags(self, url: urllib.parse.SplitResult) -> None:
        last = urllib.parse.parse_qs(url.query).get("last", [""])[0]
        tags = [tag for tag in sorted(json.loads(self.backend(b"")[2])["tags"]) if tag > last]
        link = {"Link": f'<{url.path}?last={tags[0]}>; rel="next"'} if tags[1:] else {}
        self.reply(200, link, json.dumps({"tags": tags[:1]}).encode())

    def serve(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        url, given = urllib.parse.urlsplit(self.path), self.headers.get("Authorization")
        if self.server is storage:
            self.serve_storage()
        elif url.path == "/token":
            self.reply(200 if given == LOGIN else 401, {}, b'{"token": "pass"}')
        elif given != "Bearer pass":
            realm = f"http://127.0.0.1:{front.server_port}/token"
            self.reply(401, {"WWW-Authenticate": f'Bearer realm="{realm}",scope="repository:a:pull"'})
        elif (FOLDER / "busy").exists():
            (FOLDER / "busy").unlink()
            self.reply(429, {"Retry-After": "1"})
        else:
            with open(FOLDER / "requests", "a", encoding="utf-8") as log:
                print(self.command, self.path, file=log)
            if self.command == "GET" and "/blobs/" in url.path:
                self.reply(307, {"Location": f"http://127.0.0.1:{storage.server_port}{self.path}"})
            elif url.path.endswith("/tags/list"):
                self.serve_tags(url)
            else:
                self.reply(*self.backend(body))

    do_GET = do_HEAD = do_POST = do_PUT = serve


front, storage = (http.server.ThreadingHTTPServer(("127.0.0.1", 0), Front) for _ in range(2))
threading.Thread(target=storage.serve_forever, daemon=True).start()
print(front.server_port, flush=True)
front.serve_forever()
