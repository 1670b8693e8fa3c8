"""The boards. To add one, add a module here that lists it in `BOARDS`."""
