"""Networks, policies, distributions, factors and studies: frozen, validated data."""
