"""From trees to the instructions of `ir.py`.

`statements`, `expressions`, `initialisers` and `builtins` say what C's forms mean. They all write to one
`Builder`, and `items` hands its function to the passes.
"""
