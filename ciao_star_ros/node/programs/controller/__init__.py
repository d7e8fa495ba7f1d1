"""`controller_server`, in the place of Nav2's."""
