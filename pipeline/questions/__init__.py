"""Questions put to a stored run: what-if, sensitivities, stress and explain."""
