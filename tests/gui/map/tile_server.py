"""A tile server on loopback, which can be told to refuse."""

import io
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from PIL import Image


class TileServer(ThreadingHTTPServer):
    def __init__(self):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        self.template = self.url + "/{z}/{x}/{y}.png"
        self.status, self.requests = 200, []  # a request is (path, user agent)

    def __enter__(self):
        threading.Thread(target=self.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append((self.path, self.headers["User-Agent"]))
        picture = io.BytesIO()
        Image.new("RGB", (256, 256), "tan").save(picture, "png")  # real servers refuse with a picture, too
        self.send_response(self.server.status)
        self.send_header("Content-Type", "image/png")
        self.send_header("Cache-Control", "max-age=3600" if self.server.status == 200 else "no-store")
        self.send_header("Content-Length", str(picture.tell()))
        self.end_headers()
        self.wfile.write(picture.getvalue())

    def log_message(self, *_):
        pass
