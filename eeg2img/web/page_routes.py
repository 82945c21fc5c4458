"""The page, and signing in to it."""

from typing import Annotated

import jinja2
from fastapi import APIRouter, Form, HTTPException, Request
from fastapi.responses import HTMLResponse, RedirectResponse, Response

from eeg2img.web.guard import LOGIN, Gate, cookie_name
from eeg2img.web.limits import MIB, Limits

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("eeg2img.web"), autoescape=True)
# Its style is inline, because the static files need the token too.
_LOGIN_POLICY = (
    "default-src 'none'; style-src 'unsafe-inline'; img-src data:; form-action 'self'; frame-ancestors 'none'"
)


def page_routes(gate: Gate, limits: Limits, has_archive: bool) -> APIRouter:
    router = APIRouter(include_in_schema=False)

    @router.get("/")
    def page() -> Response:
        template = _TEMPLATES.get_template("index.html")
        return HTMLResponse(template.render(has_archive=has_archive, most_mib=limits.upload_bytes / MIB))

    if gate.access.token is None:
        return router

    @router.get(LOGIN)
    def login_page() -> Response:
        return _login()

    @router.post(LOGIN)
    async def sign_in(request: Request, token: Annotated[str, Form()] = "") -> Response:
        try:
            gate.check_token(request, token.strip())
        except HTTPException as refusal:
            return _login(refusal.detail, refusal.status_code)
        answer = RedirectResponse("/", 303)
        answer.set_cookie(cookie_name(request), gate.access.session, httponly=True, samesite="strict")
        return answer

    return router


def _login(problem: str = "", status: int = 200) -> Response:
    text = _TEMPLATES.get_template("login.html").render(problem=problem)
    return HTMLResponse(text, status, {"Content-Security-Policy": _LOGIN_POLICY})
