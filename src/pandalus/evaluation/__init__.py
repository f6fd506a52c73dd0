"""Management strategy evaluation (MSE): harvest rules tested in a closed loop."""
