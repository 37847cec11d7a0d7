"""Values and gradients without cancellation."""
