"""Steps around a model: each changes the panel before the fit, or the forecast after it, for any model."""
