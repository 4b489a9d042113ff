"""What stored things mean: documents, encryption, digests, names, and the state that the rows of a key add up to.

All of it is pure. It may use only the values at the door of the store.
"""
