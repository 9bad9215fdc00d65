apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: aloft
spec:
  template:
    spec:
      runtimeClassName: nvidia
      tolerations:
        - {key: nvidia.com/gpu, operator: Exists, effect: NoSchedule}
      containers:
        - name: aloft
          resources:
            limits: {nvidia.com/gpu: 1}
