apiVersion: 1
providers:
  - name: aloft
    type: file
    options:
      path: /etc/grafana/dashboards
