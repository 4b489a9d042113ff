"""What the parts of one store share in a process: memory, threads, background chores, and the signal between workers.

It calls no backend. It may use `format`.
"""
