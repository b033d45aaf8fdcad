"""The Analyze page: review images, region by region."""
