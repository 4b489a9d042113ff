"""Every Prometheus metric of the product. Label values come from closed sets, never from a request."""

from prometheus_client import Counter, Gauge, Histogram

_SECONDS = (0.001, 0.005, 0.025, 0.1, 0.5, 2.5, 10, 60)

REQUESTS = Counter("s3gw_requests", "S3 requests answered.", ["operation", "status"])
REQUEST_SECONDS = Histogram("s3gw_request_seconds", "Time to answer an S3 request.", ["operation"], buckets=_SECONDS)
RECEIVED_BYTES = Counter("s3gw_received_bytes", "Body bytes received from S3 clients.")
SENT_BYTES = Counter("s3gw_sent_bytes", "Body bytes sent to S3 clients.")

NODE_CALLS = Counter("s3gw_node_calls", "Calls to storage nodes.", ["method", "outcome"])
NODE_RETRIES = Counter("s3gw_node_retries", "Calls to storage nodes that were tried again.", ["method"])
HEDGED_CALLS = Counter("s3gw_hedged_calls", "Calls that were so late that a second node was asked.")
INCOMPLETE_SEARCHES = Counter("s3gw_incomplete_searches", "Searches that some storage node did not answer.")
INCOMPLETE_PUTS = Counter("s3gw_incomplete_puts", "Objects stored with fewer copies than their policy asks for.")
LOST_BUCKET_REQUESTS = Counter("s3gw_lost_bucket_requests", "Requests refused since a bucket's witness is missing.")

CACHE_REQUESTS = Counter("s3gw_cache_requests", "Payloads and pieces that were looked for in the cache.", ["result"])

RENT_DAYS_LEFT = Gauge("s3gw_rent_days_left", "Days for which an account's balance covers its rent.", ["account"])
TOKEN_DAYS_LEFT = Gauge("s3gw_token_days_left", "Days until an account's session token expires.", ["account"])

SWEEPS = Counter("s3gw_sweeps", "Buckets that the sweeper visited.", ["outcome"])
SWEPT = Counter("s3gw_swept", "Things that the sweeper removed or expired.", ["kind"])

EVENT_DELIVERIES = Counter("s3gw_event_deliveries", "Attempts to deliver an event.", ["webhook", "outcome"])
EVENTS_GIVEN_UP = Counter("s3gw_events_given_up", "Events that were dropped undelivered.")
EVENTS_OWED = Gauge("s3gw_events_owed", "Events that are recorded on the network, and not yet delivered.")
OLDEST_EVENT_SECONDS = Gauge("s3gw_oldest_owed_event_seconds", "The age of the oldest of them.")

WORKER_RESTARTS = Counter("s3gw_worker_restarts", "Workers that were started in place of one that died.")
DROPPED_LOG_LINES = Counter("s3gw_dropped_log_lines", "Log lines that were lost because the log's reader was slow.")
