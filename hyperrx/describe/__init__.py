"""What a core is asked to be: settings, presets, and the description that they lower to. It imports nothing heavy."""
