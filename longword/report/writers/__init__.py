"""One module a format. `render` names them."""
