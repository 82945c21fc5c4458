"""The study that joins it all: options to images, images to a tested model, and the files of a run."""
