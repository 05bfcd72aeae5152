"""Error models."""

import sqlalchemy as sa
from alembic import op

revision = "0003_error_models"
down_revision = "0002_snapshots"


def upgrade() -> None:
    op.create_table(
        "error_models",
        sa.Column("seq", sa.BigInteger().with_variant(sa.Integer(), "sqlite"), nullable=False),
        sa.Column("id", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=True),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
        sa.Column("document", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("seq", name=op.f("pk_error_models")),
        sa.UniqueConstraint("id", name=op.f("uq_error_models_id")),
    )
