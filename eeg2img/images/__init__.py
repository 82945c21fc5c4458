"""A cohort's images, wherever they come from: rendered from recordings, an image store, or someone's PNGs."""
