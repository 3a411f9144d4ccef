"""The interface described: OpenAPI, AsyncAPI, and a page that shows both with no internet."""
