"""One module a format. Each gives a grid of cells, and none decides what the cells mean."""
