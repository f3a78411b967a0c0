"""Problems to try seekers on."""
