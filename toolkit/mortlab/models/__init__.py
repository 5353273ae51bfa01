"""Every model, behind one interface: `model.fit(panel).forecast(horizon)`."""
