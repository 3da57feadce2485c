"""`ofd-stream demo`: the whole pipeline on a generated stream."""
