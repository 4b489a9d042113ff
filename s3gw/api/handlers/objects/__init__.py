"""The handlers that read, write, copy and delete objects, also in parts and from forms.

They may use the handlers of settings beside this room, to learn what a bucket asks of a new object.
"""
