"""The internal LP, its scaling, and the auxiliary LPs made from it."""
