"""What the blocks of this family share."""

from ..kit.contract import Block


class RegulationBlock(Block):
    abstract = True
    family = "Regulation"
