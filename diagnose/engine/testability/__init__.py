"""What can be diagnosed before anything breaks, and which test or measurement to make next."""
