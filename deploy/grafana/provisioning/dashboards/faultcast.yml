apiVersion: 1
providers:
  - name: Faultcast
    type: file
    options:
      path: /etc/grafana/dashboards
