"""Past results."""

import tempfile
from collections.abc import Iterator
from typing import IO, Any

from fastapi import APIRouter
from fastapi.responses import Response, StreamingResponse

from eeg2img.service.results import Results
from eeg2img.web.limits import MIB

_ZIP = "application/zip"


def result_routes(results: Results) -> APIRouter:
    router = APIRouter(prefix="/api/results")

    @router.get("")
    def list_results() -> list[dict[str, Any]]:
        """Newest first."""
        return results.summaries()

    @router.get("/{id}")
    def get_result(id: str) -> dict[str, Any]:
        return results.get(id)

    @router.delete("/{id}", status_code=204)
    def delete_result(id: str) -> None:
        """Deletes its recordings from the archive too."""
        results.delete(id)

    @router.get("/{id}/explanation")
    def get_explanation(id: str) -> dict[str, Any]:
        """The recording's images, and which parts of them spoke for the verdict."""
        return results.explanation(id)

    @router.get("/{id}/download", response_class=Response, responses={200: {"content": {_ZIP: {}}}})
    def download_result(id: str) -> Response:
        """The result, its explanation if drawn, and its recordings if kept."""
        bundle = tempfile.SpooledTemporaryFile(16 * MIB)  # noqa: SIM115 (closed once it is sent)
        results.write_zip(id, bundle)
        headers = {"Content-Disposition": f'attachment; filename="eeg2img-{id}.zip"'}
        return StreamingResponse(_chunks(bundle), media_type=_ZIP, headers=headers)

    return router


def _chunks(file: IO[bytes]) -> Iterator[bytes]:
    with file:
        file.seek(0)
        while chunk := file.read(MIB):
            yield chunk
