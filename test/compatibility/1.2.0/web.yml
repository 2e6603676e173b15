http_server_config:
  http2: false
  headers:
    Content-Security-Policy: "default-src 'self'"
    Strict-Transport-Security: max-age=60
    X-Content-Type-Options: nosniff
    X-Frame-Options: deny
    X-XSS-Protection: '0'
basic_auth_users:
  prometheus: $2b$10$pKsoJ7Gpmv0YPuPthFzNGOyqgQvruQarQlCSMC53JUtPvKuHxUtHe
