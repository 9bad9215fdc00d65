"""The stub of `aloft.v1.WindService`."""

from __future__ import annotations

import grpc

from . import aloft_pb2 as api


class WindServiceStub:
    Ingest: grpc.StreamStreamMultiCallable[api.IngestRequest, api.IngestResponse]
    Forecast: grpc.UnaryUnaryMultiCallable[api.ForecastRequest, api.ForecastResponse]
    Route: grpc.UnaryUnaryMultiCallable[api.RouteRequest, api.RouteResponse]
    Routes: grpc.UnaryUnaryMultiCallable[api.RoutesRequest, api.RoutesResponse]
    Approach: grpc.UnaryUnaryMultiCallable[api.ApproachRequest, api.ApproachResponse]
    WatchApproach: grpc.UnaryStreamMultiCallable[api.WatchApproachRequest, api.WatchApproachResponse]
    Airport: grpc.UnaryUnaryMultiCallable[api.AirportRequest, api.AirportResponse]
    Profile: grpc.UnaryUnaryMultiCallable[api.ProfileRequest, api.ProfileResponse]
    Grid: grpc.UnaryStreamMultiCallable[api.GridRequest, api.GridResponse]
    Watch: grpc.UnaryStreamMultiCallable[api.WatchRequest, api.WatchResponse]
    Export: grpc.UnaryStreamMultiCallable[api.ExportRequest, api.ExportResponse]
    Status: grpc.UnaryUnaryMultiCallable[api.StatusRequest, api.StatusResponse]
    Calibration: grpc.UnaryUnaryMultiCallable[api.CalibrationRequest, api.CalibrationResponse]

    def __init__(self, channel: grpc.Channel) -> None:
        service = api.DESCRIPTOR.services_by_name["WindService"]
        for method in service.methods:
            sends = "stream" if method.client_streaming else "unary"
            receives = "stream" if method.server_streaming else "unary"
            call = getattr(channel, f"{sends}_{receives}")(
                f"/{service.full_name}/{method.name}",
                request_serializer=getattr(api, method.input_type.name).SerializeToString,
                response_deserializer=getattr(api, method.output_type.name).FromString,
            )
            setattr(self, method.name, call)
