"""The pages: layouts, the figures on them, and the calls that connect them to the service."""
