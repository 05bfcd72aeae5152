"""Answers concurrent look-ups with one query, so that many pollers cost little more than one."""

import asyncio
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import Generic, TypeVar

import sqlalchemy as sa

from windband.app.store.database import Database

N = TypeVar("N", bound=Hashable)
T = TypeVar("T")


class Batcher(Generic[N, T]):
    """Nothing is cached: each look-up is answered by a query that began after it was asked."""

    def __init__(
        self, database: Database, find: Callable[[sa.Connection, Collection[N]], Mapping[N, T]]
    ) -> None:
        self._database, self._find = database, find
        self._waiting: list[tuple[N, asyncio.Future[T | None]]] = []
        self._answering: asyncio.Task[None] | None = None

    async def get(self, name: N) -> T | None:
        answer: asyncio.Future[T | None] = asyncio.get_running_loop().create_future()
        self._waiting.append((name, answer))
        if self._answering is None or self._answering.done():
            self._answering = asyncio.create_task(self._answer())
        return await answer

    async def _answer(self) -> None:
        while self._waiting:
            batch, self._waiting = self._waiting, []
            try:
                found = await asyncio.to_thread(self._read, {name for name, _ in batch})
                for name, answer in batch:
                    if not answer.cancelled():
                        answer.set_result(found.get(name))
            except Exception as error:
                for _, answer in batch:
                    if not answer.done():
                        answer.set_exception(error)

    def _read(self, names: set[N]) -> Mapping[N, T]:
        with self._database.read() as connection:
            return self._find(connection, names)
