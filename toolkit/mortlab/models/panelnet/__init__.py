"""PanelNet: one small network for every population, age and horizon."""
