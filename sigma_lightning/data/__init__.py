"""From the columns of a table to events, and from those to the tensors of a fit."""
