"""What exists because of a paper or a notebook. It stands on the documented names of `mortlab`."""
