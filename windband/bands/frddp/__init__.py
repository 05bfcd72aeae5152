"""Fast robust dual dynamic programming (Xiong et al. 2023)."""
