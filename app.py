"""The dashboard from a checkout: `python app.py`, or `gunicorn app:server`."""

from components.application import create_app

app = create_app()
server = app.server

if __name__ == "__main__":
    app.run(host="127.0.0.1", debug=False)
