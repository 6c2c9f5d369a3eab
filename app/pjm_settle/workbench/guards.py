"""Lets in only the browser that was given the workbench's address, and no other site, host name or program.

The address that `serve` prints holds a secret token. The first request trades the token for a cookie.
"""

import hmac

from flask import Flask, Response, abort, request

HOST = "127.0.0.1"
# Only our own script files run. Plotly writes styles as it draws, so those may be inline.
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_HEADERS = {
    "Content-Security-Policy": _POLICY,
    "X-Content-Type-Options": "nosniff",
    "Cross-Origin-Resource-Policy": "same-origin",
    # The first address holds the token, which must not reach another site. `no-referrer` would also drop forms' Origin.
    "Referrer-Policy": "same-origin",
}


class Guards:
    def __init__(self, token: str, port: int) -> None:
        self._token = token
        self._hosts = {name if port == 80 else f"{name}:{port}" for name in (HOST, "localhost")}
        # Browsers share cookies among a host's ports, so each workbench names its cookie by its port.
        self._cookie = f"pjm-settle-{port}"

    def protect(self, app: Flask) -> None:
        app.before_request(self._check)
        app.after_request(self._finish)

    def _is_token(self, given: str | None) -> bool:
        return hmac.compare_digest((given or "").encode(errors="replace"), self._token.encode())

    def _check(self) -> None:
        # Without this check, a site that points its own name at this machine would count as our origin.
        if request.headers.get("Host", "").lower() not in self._hosts:
            abort(403, f"The workbench answers only at {HOST}. Open the address that `pjm-settle serve` printed.")
        if not self._is_token(request.cookies.get(self._cookie)) and not self._is_token(request.args.get("token")):
            abort(403, "Open the address that `pjm-settle serve` printed, with its token. Each start has a new one.")
        if request.method not in ("GET", "HEAD") and _comes_from_elsewhere():
            abort(403, "This request came from another site, so nothing was changed.")

    def _finish(self, response: Response) -> Response:
        if response.status_code != 403 and self._is_token(request.args.get("token")):
            response.set_cookie(self._cookie, self._token, httponly=True, samesite="Lax")
        response.headers.update(_HEADERS)
        response.headers.setdefault("Cache-Control", "no-store")
        return response


def _comes_from_elsewhere() -> bool:
    """Says whether the browser reports that another site sent the request. Another port counts as another site."""
    ours = f"http://{request.host}"
    return (
        request.headers.get("Sec-Fetch-Site", "same-origin") != "same-origin"
        or request.headers.get("Origin", ours) != ours
        or not request.headers.get("Referer", f"{ours}/").startswith(f"{ours}/")
    )
