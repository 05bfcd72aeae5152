"""Snapshots of uploaded grids."""

import sqlalchemy as sa
from alembic import op

revision = "0002_snapshots"
down_revision = "0001_jobs"


def upgrade() -> None:
    op.create_table(
        "grid_snapshots",
        sa.Column("grid_id", sa.Text(), nullable=False),
        sa.Column("document", sa.LargeBinary(), nullable=False),
        sa.ForeignKeyConstraint(["grid_id"], ["grids.id"], name=op.f("fk_grid_snapshots_grid_id")),
        sa.PrimaryKeyConstraint("grid_id", name=op.f("pk_grid_snapshots")),
    )
