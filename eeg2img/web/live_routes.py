"""Live recording."""

from contextlib import suppress
from typing import Annotated, Any

import anyio
from fastapi import APIRouter, Form, WebSocket, WebSocketDisconnect

from eeg2img.live.station import Station

_SECONDS_BETWEEN_UPDATES = 0.1


def live_routes(station: Station) -> APIRouter:
    router = APIRouter(prefix="/api/live")

    @router.get("")
    def live_status() -> dict[str, Any]:
        """The state, the sources, and the present or last recording. The actions answer with this too."""
        return station.status()

    @router.post("/start")
    def start(
        source: Annotated[str | None, Form(description="serial, lsl or replay. Default: the first.")] = None,
        model: Annotated[str | None, Form(description="A name from /api/models.")] = None,
    ) -> dict[str, Any]:
        """Begin a recording, or go on after a pause."""
        station.start(source, model)
        return station.status()

    @router.post("/pause")
    def pause() -> dict[str, Any]:
        """Samples that arrive during a pause are not recorded."""
        station.pause()
        return station.status()

    @router.post("/stop")
    def stop() -> dict[str, Any]:
        """Answers once the EDF and its verdict are saved."""
        station.stop()
        return station.status()

    @router.post("/restart")
    def restart() -> dict[str, Any]:
        """Save the present recording, and begin another."""
        station.restart()
        return station.status()

    @router.websocket("/stream")
    async def stream(socket: WebSocket) -> None:
        await socket.accept()
        id, seen = None, 0
        last: dict[str, Any] = {}
        with suppress(WebSocketDisconnect):
            while True:
                update = station.update(id, seen)
                if update != last:
                    await socket.send_json(update)
                id, seen = update["recording"] and update["recording"]["id"], update["drawn"]
                last = update | {"samples": []}
                # Pages send nothing. Listening is how we learn that one has gone.
                with anyio.move_on_after(_SECONDS_BETWEEN_UPDATES):
                    if (await socket.receive())["type"] == "websocket.disconnect":
                        return

    return router
