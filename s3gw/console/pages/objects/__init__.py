"""Objects: a folder, one object, and deleting, uploading and downloading."""
