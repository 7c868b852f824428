# One program for the three folders, since they share the headers that cost the most.
residua_test(farm_test
  SOURCES faults_test.cc jobs_test.cc
          ../server/job_graph_test.cc ../server/leases_test.cc ../server/needs_test.cc
          ../server/progress_test.cc ../server/sharing_test.cc ../server/store_test.cc
          ../worker/blob_cache_test.cc ../worker/combining_test.cc
  LIBRARIES residua_server residua_worker)
