"""The review of images, with no widget: what the Analyze page and its commands share."""
