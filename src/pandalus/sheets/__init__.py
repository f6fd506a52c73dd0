"""The advice sheet for managers, and the upload to ICES."""
