"""Answers concurrent look-ups with one query, so that many pollers cost little more than one."""

import asyncio
from collections.abc import Callable, Collection, Hashable, Mapping
from functools import partial
from typing import Generic, TypeVar

import sqlalchemy as sa

from windband.app.store.database import Database

N = TypeVar("N", bound=Hashable)
T = TypeVar("T")
_Batch = list[tuple[N, asyncio.Future[T | None]]]


class Batcher(Generic[N, T]):
    """Nothing is cached: each look-up is answered by a query that began after it was asked."""

    def __init__(
        self, database: Database, find: Callable[[sa.Connection, Collection[N]], Mapping[N, T]]
    ) -> None:
        self._database, self._find = database, find
        self._waiting: _Batch[N, T] = []
        self._is_busy = False

    async def get(self, name: N) -> T | None:
        loop = asyncio.get_running_loop()
        answer: asyncio.Future[T | None] = loop.create_future()
        self._waiting.append((name, answer))
        if not self._is_busy:
            self._is_busy = True
            loop.call_soon(self._ask)  # After those that came with this one have joined it.
        return await answer

    def _ask(self) -> None:
        batch, self._waiting = self._waiting, []
        self._is_busy = bool(batch)
        if batch:
            names = {name for name, _ in batch}
            query = asyncio.get_running_loop().run_in_executor(None, self._read, names)
            query.add_done_callback(partial(self._answer, batch))

    def _answer(self, batch: _Batch[N, T], query: asyncio.Future[Mapping[N, T]]) -> None:
        error = query.exception()
        for name, answer in batch:
            if answer.cancelled():
                continue
            if error is None:
                answer.set_result(query.result().get(name))
            else:
                answer.set_exception(error)
        self._ask()

    def _read(self, names: set[N]) -> Mapping[N, T]:
        with self._database.read() as connection:
            return self._find(connection, names)
